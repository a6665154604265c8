"""Networks that label every frame: the TCN, the LSTMs and your own, with the module that trains them."""
