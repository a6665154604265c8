"""A folder for each kind of model, with its settings, network, loss and export. `kinds` names them all."""
