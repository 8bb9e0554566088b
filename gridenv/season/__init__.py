"""The season: days under binding tariffs on one street, of which a provider sees only meters."""
