from microsim.readers.layout.facets.rows import spoken as spoken  # MOVED
