"""What translated templates call. `admbpy.tpl.v1` lists the part that is promised to stay."""
