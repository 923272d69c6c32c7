"""The cheapest capacity to buy so that everything fits."""
