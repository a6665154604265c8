"""Classical pipelines: windows, features, selection and a scikit-learn classifier."""
