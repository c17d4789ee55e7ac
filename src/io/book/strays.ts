import { quote } from "../../problem/errors.js";
import { looksLikeDate } from "../dates.js";
import { FAR } from "./contract-terms.js";
import { MODEL_FIELDS, TERMS } from "./schema.js";

/** What the other cells of a row say of its trade. */
export interface TradeKind {
  readonly contract: unknown;
  readonly model: unknown;
  readonly spot: unknown;
  readonly dated: boolean;
}

/** Says why a cell is no part of its trade, if it is not. */
type Judge = (field: string, cell: string, kind: TradeKind) => string | undefined;

const notOfContract: Judge = (field, _, { contract }) =>
  TERMS.get(contract)?.has(field) ? undefined : `it is no term of ${quote(contract ?? "payoff")}`;

const notOfModel: Judge = (field, _, { model }) =>
  MODEL_FIELDS.get(model)?.has(field) ? undefined : `it is no field of ${quote(model)}`;

/** A vanilla watches nothing before its expiry. On another contract, days that are watched change the value. */
const unwatched: Judge = (field, cell, kind) =>
  kind.contract === "vanilla" ? notOfContract(field, cell, kind) : undefined;

const notAWindow: Judge = (field, cell, kind) => (/\d/.test(cell) ? unwatched(field, cell, kind) : "it is no time");

/** `Large`, or a company's value. A number on the scale of the spot may cap the payoff. */
const notACap: Judge = (field, cell, kind) => {
  const mayBind = /\d%?$/.test(cell) && !(Number(cell) > FAR * Number(kind.spot));
  return mayBind ? undefined : notOfContract(field, cell, kind);
};

const undated: Judge = (_, __, { dated }) => (dated ? undefined : "there is no valuation date");

/** A date or `T+2` says nothing without a valuation date. A number of years does. */
const notAPayment: Judge = (field, cell, kind) =>
  looksLikeDate(cell) || /^\D/.test(cell) ? undated(field, cell, kind) : undefined;

/** Fields whose names a blotter also has for its own notes. */
const JUDGES: Record<string, Judge> = {
  "contract.moneyness": notOfContract,
  "contract.gearing": notOfContract,
  "contract.principal": notOfContract,
  "contract.target": notOfContract,
  "contract.memory": notOfContract,
  "contract.returns": notOfContract,
  "contract.observations": unwatched,
  "contract.resets": unwatched,
  "contract.sampling": unwatched,
  "contract.from": notAWindow,
  "contract.to": notAWindow,
  "contract.cap": notACap,
  "contract.paymentDate": notAPayment,
  "model.factor": notOfModel,
  "model.variance": notOfModel,
  "model.correlation": notOfModel,
  calendar: undated,
  dayCount: undated,
};

export const mayStray = (path: string): boolean => Object.hasOwn(JUDGES, path);

/** Why a cell under such a name is left out, as a vanilla's `Moneyness` is; undefined if it is to be read. */
export function whyStray(path: string, cell: string, kind: TradeKind): string | undefined {
  return JUDGES[path](path.slice(path.indexOf(".") + 1), cell, kind);
}
