apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization

resources:
  - service.yaml
  - statefulset.yaml

labels:
  - pairs:
      app.kubernetes.io/name: firstmotion

# Set newName to where you pushed the image.
images:
  - name: firstmotion
    newName: firstmotion
    newTag: latest

# The name gets a hash of the contents, so a changed file restarts the pod.
configMapGenerator:
  - name: firstmotion
    files:
      - firstmotion.toml
      - stations.csv
