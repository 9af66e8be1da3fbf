apiVersion: apps/v1
kind: Deployment
metadata:
  name: stargs-worker
spec:
  selector:
    matchLabels: {app: stargs, role: worker}
  template:
    metadata:
      labels: {app: stargs, role: worker}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # a Service named stargs-* would set STARGS_* variables
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: worker
          image: star-gs
          args: [worker, --workers, "1"]
          env:
            - name: REDIS_PASSWORD
              valueFrom: {secretKeyRef: {name: stargs, key: redis-password}}
            - name: STARGS_REDIS_URL
              value: redis://:$(REDIS_PASSWORD)@stargs-redis:6379
            - name: STARGS_REDIS_WAIT_SECONDS  # its name resolves only once it has loaded its data
              value: "1800"
            - name: STARGS_HEARTBEAT_FILE
              value: /tmp/heartbeat
          startupProbe:
            exec: {command: [test, -e, /tmp/heartbeat]}
            periodSeconds: 2
            failureThreshold: 1000
          livenessProbe:
            exec: {command: [sh, -c, "find /tmp/heartbeat -mmin -5 | grep -q ."]}
            periodSeconds: 30
            timeoutSeconds: 5
          resources:
            requests: {cpu: "1", memory: 1536Mi}
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
---
# A worker with chunks to price uses its whole core, so CPU tells the backlog without an adapter.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: stargs-worker
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: stargs-worker}
  minReplicas: 2
  maxReplicas: 64
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 50}
