# kubectl create secret generic stargs \
#   --from-literal=api-token="$(openssl rand -hex 24)" \
#   --from-literal=redis-password="$(openssl rand -hex 24)"
# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [redis.yaml, api.yaml, worker.yaml]
images:
  # Add newName, with the place to which you pushed the image.
  - name: star-gs
    newTag: "0.2.0"
