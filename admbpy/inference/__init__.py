"""From an objective to a frozen result. Nothing here touches a file."""
