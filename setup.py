"""Hand setuptools the metadata kept in settings.ini."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup

config = ConfigParser(interpolation=None)
config.read_string(Path(__file__).with_name("settings.ini").read_text(encoding="utf-8"))
settings = config.defaults()

setup(
    description=settings["description"],
    keywords=settings["keywords"].split(),
    author=settings["author"],
    license_expression=settings["license"],
    python_requires=f">={settings['min_python']}",
    install_requires=settings["requirements"].split(),
    extras_require={name: value.split() for name, value in config["extras"].items() if name not in settings},
    entry_points={"console_scripts": settings["console_scripts"].split()},
)
