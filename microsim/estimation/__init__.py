"""From survey microdata to the prevalence and transitions of a study."""
