"""What every stage needs: types, limits, storage and the plug-in registry."""
