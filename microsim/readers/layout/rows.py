from microsim.readers.layout.facets.where import spoken as spoken  # MOVED
