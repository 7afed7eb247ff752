"""The chain in other frameworks. Each module has `run(chain, persons)`, giving person-years."""
