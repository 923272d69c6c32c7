"""A plan as routers take it: hop lists, segment lists and configurations."""
