"""An agent model of HIV in a whole population, with gay and bisexual men (Johnson and others 2018)."""
