"""The result tables, and `Results`."""
