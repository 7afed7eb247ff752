"""Ages, graduation, mortality and population, against answers worked out by hand."""
