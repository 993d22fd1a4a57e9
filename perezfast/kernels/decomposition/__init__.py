"""From GHI to DNI and DHI."""
