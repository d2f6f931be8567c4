"""Running vertices, and the account of the packets sent to them."""
