# A publisher, a subscription or a service that a node has made, whether it is used or not.

uint8 PUBLISHER=0
uint8 SUBSCRIPTION=1
uint8 SERVICE=2

string name
uint8 kind
# Such as sensor_msgs/msg/Imu. Empty for a service, and where it is not known.
string message_type
