from quat_control.nodes.support.isolation import local_environment


def test_other_machines_are_forgotten_and_the_rest_is_kept():
    given = {
        "ROS_DOMAIN_ID": "7",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_STATIC_PEERS": "drone.invalid",
        "ROS_DISCOVERY_SERVER": "drone.invalid",
        "CYCLONEDDS_URI": "peers.xml",
    }
    expected = {"ROS_DOMAIN_ID": "7", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    assert local_environment(given) == expected


def test_humble_gets_the_setting_that_it_knows():
    assert local_environment({"ROS_DISTRO": "humble"})["ROS_LOCALHOST_ONLY"] == "1"
