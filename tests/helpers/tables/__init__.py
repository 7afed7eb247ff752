"""Made-up tables, and ways to lay them out, save them and read them."""
