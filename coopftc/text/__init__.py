"""The journal, the summary and the certificate in words, for the terminal and the pages alike."""
