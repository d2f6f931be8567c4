"""The running vertices: which are alive, which table each has, and the talk with them."""
