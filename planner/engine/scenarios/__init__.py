"""The engine under periods and failures: its resources, and the routes that hold in all of them."""
