"""The Streamlit layer: session state, bound widgets and the sections of the pages."""
