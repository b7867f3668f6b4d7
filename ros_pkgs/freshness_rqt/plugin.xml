<library path="src">
  <class name="Freshness" type="freshness_rqt.plugin.FreshnessPlugin" base_class_type="rqt_gui_py::Plugin">
    <description>Each edge's Age against its bound, and the schedule with the jobs that ran.</description>
    <qtgui>
      <group>
        <label>Introspection</label>
        <icon type="theme">folder</icon>
      </group>
      <label>Freshness</label>
      <icon type="theme">appointment-soon</icon>
      <statustip>Each edge's Age against its bound.</statustip>
    </qtgui>
  </class>
</library>
