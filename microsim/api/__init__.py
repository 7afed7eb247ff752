"""The public functions. Import them from `microsim`; the modules here may move."""
