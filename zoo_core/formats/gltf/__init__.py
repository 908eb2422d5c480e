"""glTF 2.0: `.gltf`, `.glb` and `.vrma`. Lengths are in metres, and y is up.

The JSON is kept as it is and only added to, which no library for it managed.
"""
