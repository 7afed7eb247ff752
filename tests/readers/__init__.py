"""Files of every kind and layout are read as their makers meant them, or refused by name."""
