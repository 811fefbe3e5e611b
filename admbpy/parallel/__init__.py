"""Jobs on several cores or machines."""
