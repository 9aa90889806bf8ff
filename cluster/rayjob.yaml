# A task on Kubernetes, with KubeRay 1.6 or newer. Put your image from cluster/Dockerfile below.
#
#   kubectl create configmap qbrink-task --from-file=task.toml    # and any file that it names
#   kubectl apply -f cluster/rayjob.yaml
#
# Results go to the volume claim. To resume, delete the RayJob and apply this again.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: qbrink-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 20Gi
---
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: qbrink
spec:
  entrypoint: qbrink run /task/task.toml --out /results/task
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    # KubeRay makes a secret with a random token, and gives it to every pod.
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"
      template:
        spec:
          securityContext:
            fsGroup: 1000
          containers:
            - name: head
              image: &image qbrink:latest
              resources:
                limits: {cpu: "2", memory: 8Gi}
              volumeMounts:
                - {name: task, mountPath: /task}
                - {name: results, mountPath: /results}
          volumes:
            - {name: task, configMap: {name: qbrink-task}}
            - {name: results, persistentVolumeClaim: {claimName: qbrink-results}}
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        rayStartParams:
          object-store-memory: "500000000"
          # The bytes that units may take: 85% of the limit below.
          memory: "29000000000"
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  limits: {cpu: "8", memory: 32Gi}
