"""Users' tables, however they were saved: sheets, layout, numbers and years."""
