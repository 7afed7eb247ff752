"""Files in: from tables and the study file to a validated model."""
