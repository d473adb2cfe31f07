# Each NAME.json is a policy that a pod can choose with the annotation io.binderbox.policy: NAME.
# Whoever can change this ConfigMap decides what every such pod's processes may do with binder.
apiVersion: v1
kind: ConfigMap
metadata:
  name: binderbox-policies
  namespace: binderbox
data:
  example.json: |
    {
      "version": 1,
      "domains": [
        { "name": "system", "uid": [1000] },
        { "name": "app", "appid": ["10000-19999"] }
      ],
      "services": { "power": "power_service", "*": "other_service" },
      "allow": [
        { "source": "system", "target": "*", "perms": ["add", "find", "list"] },
        { "source": "app", "target": "power_service", "perms": ["find"] }
      ]
    }
