/** Ends a run with the plain line from which CI counts tests. */
export default class ClosingLine {
  onTestRunEnd(modules, unhandledErrors) {
    const count = (state) => modules.flatMap((module) => [...module.children.allTests(state)]).length;
    // A file that fails to load or to set up has no failed test of its own.
    const brokenFiles = modules.filter(
      (module) => !module.ok() && [...module.children.allTests("failed")].length === 0,
    );
    const failed = count("failed") + brokenFiles.length + unhandledErrors.length;
    console.log(
      `${count("passed")} passed, ${failed} failed${count("skipped") ? `, ${count("skipped")} skipped` : ""}`,
    );
  }
}
