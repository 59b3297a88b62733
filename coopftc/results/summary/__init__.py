"""summary.json: each agent's figures, and what a user should know of them."""
