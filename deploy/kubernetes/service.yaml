apiVersion: v1
kind: Service
metadata:
  name: firstmotion
spec:
  selector:
    app.kubernetes.io/name: firstmotion
  ports:
    - name: api
      port: 7466
      targetPort: api
---
# Scrape this one: it keeps a pod that is not ready, which is when its metrics matter most.
apiVersion: v1
kind: Service
metadata:
  name: firstmotion-pods
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: firstmotion
  ports:
    - name: api
      port: 7466
      targetPort: api
