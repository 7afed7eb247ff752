from microsim.readers.layout.facets.conventions import HMD as HMD  # MOVED
