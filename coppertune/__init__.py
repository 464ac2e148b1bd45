"""From a filter response and a laminate to a tuned microstrip board."""
