apiVersion: apps/v1
kind: Deployment
metadata:
  name: stargs-api
spec:
  replicas: 2
  selector:
    matchLabels: {app: stargs, role: api}
  template:
    metadata:
      labels: {app: stargs, role: api}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # a Service named stargs-* would set STARGS_* variables
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: api
          image: star-gs
          args: [api]
          env:
            - name: REDIS_PASSWORD
              valueFrom: {secretKeyRef: {name: stargs, key: redis-password}}
            - name: STARGS_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@stargs-redis:6379
            - name: STARGS_REDIS_WAIT_SECONDS  # its name resolves only once it has loaded its data
              value: "1800"
            - name: STARGS_API_TOKEN
              valueFrom: {secretKeyRef: {name: stargs, key: api-token}}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 1000
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Not /readyz: every pod shares one Redis, and while that is full, clients must still
          # reach a pod to read results and to delete them.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          lifecycle:
            # Keep answering until the Service has stopped sending requests here.
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
apiVersion: v1
kind: Service
metadata:
  name: stargs-api
spec:
  selector: {app: stargs, role: api}
  ports:
    - {name: http, port: 8000, targetPort: http}
