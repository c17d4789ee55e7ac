import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import type { Lanes, Sheet } from "../axes/lanes.js";
import { type StagedTerms, twoStage } from "../march/two-stage.js";
import { March } from "./march.js";
import type { Space } from "./space.js";

/** The march where `tracksExercise` holds. It keeps its copy in each sheet's spare array. */
export class ExerciseMarch extends March implements StagedTerms {
  constructor(
    private readonly workspace: Workspace<GridKernels>,
    space: Space,
    lanes: Lanes,
  ) {
    super(workspace, space, lanes, true);
  }

  keep(): void {
    for (const { values, spare } of this.sheets) spare.set(values);
  }

  extrapolate(from: number, to: number, weight: number): void {
    const kept = (1 - weight) * this.operator.discount(from, to);
    for (const { values, spare } of this.sheets) {
      const { byteOffset, byteLength } = values;
      this.workspace.kernels.combine(byteOffset, byteOffset, spare.byteOffset, byteLength, weight, kept, 0, 0, 1);
    }
  }

  protected override solve(sheet: Sheet, t: number, dt: number, discount: number): void {
    const obstacle = this.obstacleAt(t, sheet.region);
    this.operator.constrained(sheet, sheet.stopped as Float64Array, obstacle, this.lanes.count, dt, discount, true);
  }

  /** Steps from `to` to `from` and looks at the solution there, and then puts it back as it was. */
  aside(from: number, to: number, look: () => void): void {
    const kept = this.sheets.map(({ values, stopped }) => [values.slice(), stopped?.slice() ?? []]);
    twoStage.step(this, from, to, false);
    look();
    this.sheets.forEach(({ values, stopped }, s) => {
      values.set(kept[s][0]);
      stopped?.set(kept[s][1]);
    });
  }
}
