apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - namespace.yaml
  - config.yaml
  - policies.yaml
  - daemonset.yaml
  - runtimeclass.yaml
images:
  # No image is published: build deploy/installer/Containerfile, push it, and name it here.
  - name: binderbox-installer
    newName: registry.example/binderbox-installer
    newTag: 0.1.0
