"""GammaScope's entry script: streamlit run app.py"""

from sensitivity_app.ui.shell import navigate

navigate()
