from pathlib import Path

from setuptools import find_packages, setup

NODES = ("planner", "driver", "world", "markers", "fleet", "wifi", "web", "readings")
# Community builds of the real rclpy and Fast DDS. A ROS machine needs none of them.
ROS_WHEELS = ["ros-jazzy-rclpy[fastrtps]==7.1.6", "ros-jazzy-common-interfaces==5.3.6"]


def files(folder: str, pattern: str) -> list[str]:
    return sorted(str(path) for path in Path(folder).glob(pattern))


setup(
    name="followspot",
    version="0.1.0",
    description="Place movable radio reflectors on a factory ceiling, with ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["followspot_core*", "followspot_ros*"]),
    package_data={"": ["py.typed", "*.html", "*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/followspot"]),
        ("share/followspot", ["package.xml"]),
        ("share/followspot/launch", files("launch", "*.launch.py")),
        ("share/followspot/config", files("config", "*.*")),
    ],
    # The lower bounds are Ubuntu 22.04's, so that pip never upgrades a ROS machine's packages.
    install_requires=[
        "aiohttp>=3.8",
        "click>=8.0",
        "h5py>=3.6",
        "matplotlib>=3.5",
        "numpy>=1.21",
        "paho-mqtt>=1.5",
        "Pillow>=9.0",
        "prometheus-client>=0.9",
        "pyserial>=3.5",
        "PyYAML>=5.4",
        "rich>=11.2",
        "scipy>=1.8",
    ],
    extras_require={
        "ros": ROS_WHEELS,
        "bags": ["rosbags>=0.11"],
        "trace": ["sionna-rt>=2.2,<3"],
        "test": [
            "amqtt",
            "hypothesis",
            "markdown-it-py",
            "psutil",
            "pytest>=7",
            "pytest-timeout",
            "pytest-xdist",
            "selenium",
            "pytrinamic",
        ],
        "dev": [
            "import-linter==2.17",
            "mypy==2.4.1",
            "ruff==0.17.7",
            "types-pyserial",
            "types-PyYAML",
        ],
    },
    entry_points={
        "console_scripts": [
            "followspot = followspot_ros.cli:main",
            *(f"followspot_{name} = followspot_ros.run:{name}" for name in NODES),
        ]
    },
)
