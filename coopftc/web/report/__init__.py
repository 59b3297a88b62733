"""`coopftc report`: stored runs as one HTML file that opens offline."""
