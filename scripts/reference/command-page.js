// Each command's arguments and flags, as commander knows them.
import { code, onceOnly, page, prose, table } from "./markdown.js";

export function commandPage(program) {
  const help = program.createHelp();
  const split = onceOnly();

  function section(command) {
    const flags = command.options
      .filter(({ hidden }) => !hidden)
      .map((option) => {
        const meaning = help.optionDescription(option);
        return { option, meaning, label: option.long ?? option.short, origin: `${option.flags} ${meaning}` };
      });
    const { own, also } = split(flags, `[${code(command.name())}](#${command.name()})`);
    const rows = [
      ...command.registeredArguments.map((argument) => [
        code(argument.name()),
        prose(help.argumentDescription(argument)),
      ]),
      ...own.map(({ option, meaning }) => [
        code(option.flags) + (option.mandatory ? " (required)" : ""),
        prose(meaning),
      ]),
    ];
    return [
      `## ${command.name()}`,
      code(help.commandUsage(command)),
      prose(command.description()),
      table(["Argument or flag", "Meaning"], rows),
      also,
    ];
  }

  const contents = `${program.commands.map((command) => `[${code(command.name())}](commands.md#${command.name()})`).join(", ")}.`;
  const intro =
    "`cytosol COMMAND --help` prints the same, with examples. [cli.md](../cli.md) has the files that they read and write.";
  const text = page("# Commands", contents.replaceAll("commands.md", ""), intro, program.commands.map(section));
  return { file: "commands.md", title: "Commands", text, contents };
}
