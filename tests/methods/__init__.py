"""The methods, through the public functions that call them."""
