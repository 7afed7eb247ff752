"""The built-in studies and examples, installed as `microsim_configs`."""
